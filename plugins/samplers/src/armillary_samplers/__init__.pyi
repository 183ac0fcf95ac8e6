from ._checks.calibration import Calibration, calibrate
from ._checks.predictive import predictive
from ._evidence.comparison import bayes_factor, information_criteria, savage_dickey
from ._mpi import Teams
from ._optimum import maximum_likelihood
from ._plots.arrays import plot_arrays
from ._plots.chains import plot_corner, plot_trace

__all__ = [
    "Calibration",
    "Teams",
    "bayes_factor",
    "calibrate",
    "information_criteria",
    "maximum_likelihood",
    "plot_arrays",
    "plot_corner",
    "plot_trace",
    "predictive",
    "savage_dickey",
]
