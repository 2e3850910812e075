"""The statistics: functions from arrays to small frozen results. They need only numpy and scipy, and read no file.

The data types are `lifetimes.Lifetimes` (censored lives) and `histories.Histories` (recurrent events), and the result
types are in `inference`. Those, and `incidence`, `weibull`, `mcf`, `trend` and `nhpp`, are the public face
(docs/notebook.md). The packages hold the methods, one field each, and may change between releases.

Throughout, a sojourn is the time from one event of a unit to its next, and a gap is a complete one. A colour is an
event's cause or mark. A tick is the step to which times were rounded. Watched means under observation. A comparison set
is a stratum of a stratified test.
"""
