import numpy as np
from scipy.stats import binom

import rotacon as rc
from rotacon._measures.outage.snr import outage_snrs
from rotacon._measures.outage.survey import REPLICATES, Survey, ray_source
from rotacon._measures.outage.word import Crossings, Word

FADES = 32
SNR_DB = 10.0
CHANNEL = rc.SlowFading(FADES)


class PairedWord(Word):
    """It is lost once both fades of two pairs are below the noise, and counts the rays that it is asked about."""

    dim = 2
    block = 1
    rate = 1.0
    asked = 0

    def _crossings(self, amplitudes, clusters, seed, progress):
        self.asked += len(amplitudes)
        stronger = amplitudes.reshape(-1, 2, FADES // 2).max(axis=1)
        snr_db = -20 * np.log10(np.sort(stronger, axis=1)[:, 1])
        return Crossings(snr_db, np.column_stack([snr_db, snr_db]), np.ones(len(snr_db)))

    def seconds(self, clusters, fades):
        return 1e-2


def outage_at(snr_db):
    return binom.sf(1, FADES // 2, np.expm1(-(10 ** (-snr_db / 10))) ** 2)


def test_skipping_most_rays_leaves_the_outage_unbiased():
    word = PairedWord()
    survey = Survey(ray_source(CHANNEL.word_law, 2, 1e7), [word], 1)
    survey.tune(lambda _: SNR_DB, None)
    survey.extend(64, None)
    word.asked = 0
    survey.extend(1024, None, [[SNR_DB]])
    (value, stderr), _ = survey.boundaries[0].probability(SNR_DB)
    assert word.asked < 0.4 * 1024 * REPLICATES
    assert abs(value - outage_at(SNR_DB)) < 4 * stderr < 0.3 * value


def test_an_outage_snr_from_thinned_rays_is_that_of_the_binomial_tail():
    snrs = outage_snrs([PairedWord()], CHANNEL, outage_at(SNR_DB), lambda snrs: snrs.one(0).stderr / 0.06, 1, None)
    value, stderr = snrs.decibels.one(0)
    assert abs(value - SNR_DB) < 4 * stderr
