"""The sampler's tuning constants, each with what it trades.

Unless a comment derives a value, it was chosen by judgement: none comes from the literature, and no sweep of
any one is on record. They are checked only together, against exact rates in tests/floor/test_sampled.py and
against Monte Carlo by `make sampled`. Run both after a change, which also changes seeded estimates.

Each round draws from a mixture that was fixed before it, and weighs frames by that mixture. So its mean is
the true rate for any of these values, and most of them change only the variance. But a kind of failure that
is hardly ever drawn is missing from a finite run, whose estimate and interval are then too low. The
constants that guard against this, and those that end a run, have sections of their own.

Six more stand in `mixture`, since Numba's cache would not notice a change to them here.
"""

from typing import NamedTuple

import numpy as np

# Coverage. With too little of any of these, a run can miss failures and come out low.

LADDER_SHARE = 0.3
"""Of the time. The ladder answers for every failure, so any share above 0 keeps a round unbiased and bounds
the weights. More finds unknown sets and the waterfall sooner, but few of its frames fail in a deep floor."""

DIVERGENCES = (1, 2.5, 5, 8, 12, 17, 23, 30, 40)
"""Kullback-Leibler divergences of the ladder's rungs from the channel, for a whole frame. A waterfall rate of
e^-d needs about d, so these reach 4e-18. More rungs leave each fewer frames."""

FIRST_EXPLORING = 0.8
"""The share of the templates' frames that the first round spreads over all families, failing or not."""
EXPLORING_DECAY = 0.7
"""Its factor from round to round."""
LAST_EXPLORING = 0.15
"""Its least value. More notices a late family sooner, and leaves fewer frames for those that matter."""
RANK_OFFSET = 10
"""Exploring frames go to a family in proportion to 1 / √(its rank + this). More favours the first less."""

SEEDS_OF_EACH_SEARCH = 6000
"""First templates from the single bits, and from each search for sets. More leave each fewer frames."""
LONG_CODE_EDGES = 40_000
"""With more edges, there are too few frames to find sets by trial, so the saturating model names them."""
ROUNDS_BEFORE_THE_MODEL = 10
"""A shorter code with bits of degree 1 gets the same help, if so many rounds have not been enough."""
LEAST_SECONDS_TO_MODEL = 30
"""That takes about ten seconds, which a shorter run cannot spare."""
MODELLED_SEEDS = 600
"""The sets that it names."""
MODELLED_POWER = 0.75
"""They share their frames by this power of their rates. Less trusts the model less."""
HARVEST = 100
"""The most failures of a round whose sets become templates. More cost time in weighing each failure."""
WORTH_HARVESTING = 5e-4
"""The part of a round's total weight that such a failure must carry."""
MOST_TEMPLATES = 30_000
"""Bounds the memory and the time for weighing. A point that reaches it has a warning."""
MOST_FAMILIES = 6000
"""Likewise."""


class Push(NamedTuple):
    """How hard the noise is steered on a family that has not yet failed enough to be fitted."""

    margins: float
    """The shift of its core, in multiples of the noise that cancels the signal."""
    full_scales: float
    """Or in a tiny set, if that is more, this part of the noise that makes a bit as wrong as it can be."""
    halo_share: float
    """The chance that a bit of its halo is shifted too."""


PUSHES = (
    Push(1.1, 0.0, 0.005),
    Push(1.35, 0.5, 0.02),
    Push(1.6, 0.75, 0.04),
    Push(1.9, 1.0, 0.07),
    Push(2.3, 1.0, 0.2),
    Push(2.8, 1.0, 0.3),
    Push(3.4, 1.0, 0.45),
)
"""A family that seldom fails goes through these in turn. The first just flips the core's bits. Full scale is
known to be needed: a degree-1 bit in Q5.1 fails only six deviations out, and without it the floor of the
AR4JA code came out ten times too low."""
HALO_SHIFT = 1.1
"""In margins: just enough to flip a bit of the halo."""
FRAMES_TO_JUDGE = 12
"""Drawn around a family before it may be pushed on. Fewer push sooner, and more often too far."""
LEAST_HIT_RATE = 0.03
"""It is pushed on if no more than this part of those failed."""

# Ending a run. A run that ends on its own narrow interval tends to end before a rare heavy failure, and so
# to be a little low. Larger values lessen that, except where they are factors on the interval.

TUNING_ROUNDS = 4
"""Rounds that never count as tuned. A family that does not fail reaches full scale in the fourth push."""
LEAST_TUNED_ROUNDS = 3
"""Rounds after those before a point may end by its precision."""
TUNING_PART = 1 / 3
"""Of the frames, left out of the estimate: the early rounds are unbiased, but their variance is large."""
ROUGH_FACTOR = 1.4
"""The widest interval, each way, on which a rate is judged to lie above a study's target."""
FAR_BELOW = 100
"""An imprecise rate is judged to lie below the target only with this factor to spare."""

# Fitting. These change the variance alone.

SHIFTS = np.arange(0.125, 12.1, 0.125)
"""Of a bit's noise, in deviations, among which a fit chooses. The last has a tail of about 1e-33."""
SHIFTED_SHARES = (0.98, 0.85, 0.65, 0.45, 0.3, 0.2, 0.12, 0.07, 0.04, 0.02, 0.01, 0.005)
"""The chance that a bit is shifted. 2 % of plain noise remains, so one bit multiplies a weight by at most
50."""
LEAST_CREDIT = 0.02
"""A failure teaches the templates that had at least this chance of drawing it. Less takes more time."""
LEAST_EVIDENCE = 2.0
"""The effective failures that a family needs to be fitted. With fewer, a fit follows single frames."""
POOLING = 10.0
"""In failures: how strongly a role in the core is drawn towards its family's mean."""
POOL_INERTIA = 0.5
"""In failures for each role: how strongly that mean is drawn towards the present profiles."""
HALO_INERTIA = 20.0
"""In failures: how strongly a role in the halo is drawn towards its present profile."""
OWN_EVIDENCE = 3
"""Failures for each template at which its own record counts as much as its family's."""
MEMORY = 0.7
"""The part of a family's past failures that a new fit keeps. More is steadier, and slower to follow."""
NEED_MEMORY = 0.4
"""Likewise, for the share of the frames that each component gets."""
HEAVY = 10
"""In frame error rates. A failure that would weigh more is weighed again, with its noisy bits as trapped.
The choice depends on the frame alone, so it adds no bias. Less takes more time."""
NOISY = 1.2
"""The least harmful noise, in deviations, of such a bit."""
NOISY_MARGINS = 0.7
"""Likewise, as a part of the noise that cancels the signal. Less takes much more time in a dense code."""
MOST_HALO = 1000
"""Bits in a template's halo. The others keep plain noise, which saves time in a dense code."""

# Bins. Noise within a bin follows the true channel, so their width changes the variance alone.

WORDS_AS_BINS_BITS = 8
"""Derived: a bin's number is a byte."""
BOUNDARIES = np.linspace(-14, 4.75, 126)
"""In deviations, for wider or asymmetric words and float64. They reach past the last shift on the harmful
side, and make an odd number of bins, as `WordSampler` needs."""
CELL_WIDTH = 0.05
"""In deviations. The cells of a QAM axis are put into bins whole, so they should be narrower than those."""
LEAST_FRAILTY = 0.05
"""Of a bit whose point lies far from a boundary, beside one that lies next to it. A set may fail with such a
bit too, so less can leave heavy weights."""
LEAST_MARGIN = 0.1
"""Keeps the pushes from vanishing on a link that carries next to nothing."""

# The size of rounds. These trade time for tuning against time for sampling.

FIRST_ROUND_EDGES = 10**8
"""The first round's frames times the code's edges, unless `MOST_BATCH` allows fewer."""
FIRST_ROUND_BATCHES = 8
"""So many workers can share the first round. It is fixed, so that a result does not depend on them."""
MOST_BATCH = 1024
"""In frames of templates. On a short code, it brings the first tuning early."""
LEAST_BATCH = 256
"""Likewise. With fewer, most SIMD seats stand idle while one failing frame runs to its end."""
MOST_BATCH_BYTES = 1 << 24
"""Of one array of a batch."""
FRAME_COST = 2
"""In iterations of a narrow format: about what it takes to draw a frame."""
FAILURE_COST = 80
"""Likewise, to weigh and count a failure. Profiles of four codes gave 50 to 130."""
SLOW_FAILURE_COST = 5
"""The same in iterations of float64, or of an external decoder."""
GROWTH = 1.25
"""From round to round. More tunes less often, and runs further past the wanted precision."""

# An external decoder. It may be slow, so the design's emulator tunes the mixture first, in a rehearsal whose
# frames do not count. These are checked together by benchmarks/external.py.

REHEARSAL_ROUNDS = 4
"""More make a better guess for a decoder that is like the design, and take longer."""
REHEARSAL_PART = 0.25
"""Of a point's time, at most."""
GUESS_EVIDENCE = 1.5
"""In failures: what the rehearsal counts for in each family. It is below `LEAST_EVIDENCE`."""
EXPLORING_AFTER_REHEARSAL = 0.5
"""In place of `FIRST_EXPLORING`. More finds sooner the sets on which only the external decoder fails."""
MOST_EXTERNAL_BATCH = 256
"""In place of `MOST_BATCH`. Smaller rounds tune a slow decoder in fewer frames, but on less evidence."""

# Reporting. These change no estimate.

KEPT_FAILURES = 100
"""For a capture file; as many as `simulate` keeps."""
WIDEST_FACTOR = 1.5
"""An interval that is wider, each way, draws a warning."""
MOST_WATERFALL = 0.5
"""A larger share from the waterfall draws a warning."""
MOST_NEW = 0.05
"""A larger share from classes first seen in the second half of the run draws a warning."""
