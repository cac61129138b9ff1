"""The cutoff rate: exact sums, scans, and sampling where a sum is too large.

The modules share these words. The *term* of two points is the Bhattacharyya bound on confusing them, averaged over
the fades. It depends only on their difference d and on c = 1 / (4 N0), which stands for the SNR. The *sum* S adds the
terms of all ordered pairs, weighted so that the pairs of a point with itself give 1. The cutoff rate is then its
*ceiling* (log2 M for equally likely points) less log2 S, the *shortfall* or *loss*. The kernels return S - 1, which
keeps its digits at high SNR. A *route* is the form in which they walk the differences, and a *cell* is one angle at
one SNR.
"""
