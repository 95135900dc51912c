# The public names. `__init__.py` reads this list, and imports each name when it is first used.

from .errors import FitError as FitError
from .fitted.model_file import FittedModels as FittedModels
from .fitting.break_fit import BreakFit as BreakFit
from .fitting.break_fit import fit_breaks as fit_breaks
from .fitting.curve_fit import CurveFit as CurveFit
from .fitting.curve_fit import fit_curve as fit_curve
from .fitting.repair_times import RepairFit as RepairFit
from .fitting.repair_times import fit_repairs as fit_repairs
from .interface import BreakModel as BreakModel
from .interface import Prediction as Prediction
from .interface import RepairModel as RepairModel
from .published_rates import published as published
from .repair import RepairClasses as RepairClasses
