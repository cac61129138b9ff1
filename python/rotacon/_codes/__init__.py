"""LDPC codes: their parity checks, the codes of the standards, and the choice of a decoder."""
