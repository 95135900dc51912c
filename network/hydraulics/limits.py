"""Checks a set of diameters against limits on pressure and velocity."""

import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Floats, Ints
from network.hydraulics.model import Engine

# No more than the solver's own scatter.
_TOLERANCE = 1e-4
UNSOLVED = 1e6


class Limits:
    """Checks designs, which are sets of diameters, against the limits on pressure and velocity.

    Each design is run from the start with the file's own options, so it gives what a user's own run would. Where the
    present design already breaks a limit, a new one need only be no worse there.

    Parameters
    ----------
    engine
        The open model, whose diameters are changed as designs are tried.
    pipes
        The places in `Model.links` of the pipes that a design sizes. Velocity counts in these.
    seconds
        The time, from the start of the run, at which the limits must hold.
    required_m
        The least pressure at nodes with demand.
    velocities
        The least and the greatest velocity, in m/s.
    """

    def __init__(
        self, engine: Engine, pipes: Ints, seconds: int, required_m: float, velocities: tuple[float, float]
    ) -> None:
        self.velocities = slowest, fastest = velocities
        self.engine, self.seconds, self.solves = engine, seconds, 0
        self._pipes, self._indices = pipes, engine.links[pipes]
        self._sizes = engine.link_values(Codes.EN_DIAMETER)[pipes] * engine.millimetres
        engine.start()
        self.is_solvable = self._run()
        self._served = engine.node_values(Codes.EN_FULLDEMAND) > 0
        pressure, speed = self.figures()
        self.already_low, self.already_slow = int(np.sum(pressure < required_m)), int(np.sum(speed < slowest))
        self.already_fast = int(np.sum(speed > fastest))
        self._least_pressure = np.minimum(pressure, required_m)
        self._slowest, self._fastest = np.minimum(speed, slowest), np.maximum(speed, fastest)

    def _run(self) -> bool:
        """Run the design that is set, and say whether every step converged."""
        self.solves += 1
        return not self.engine.run_to(self.seconds)

    def figures(self) -> tuple[Floats, Floats]:
        """The pressures in m and the velocities in m/s of the design that was last run."""
        engine = self.engine
        pressure = engine.node_values(Codes.EN_PRESSURE)[self._served]
        speed = engine.link_values(Codes.EN_VELOCITY)[self._pipes] * engine.metres
        return pressure, speed

    def breach(self, sizes_mm: Floats) -> float:
        """Run a design, and add up by how much it breaks the limits, counting 10 m as 1 m/s.

        It is 0 if the limits are kept, and `UNSOLVED` if EPANET does not converge.
        """
        for place in np.flatnonzero(np.abs(sizes_mm - self._sizes) > 1e-6).tolist():
            size = sizes_mm[place] / self.engine.millimetres
            self.engine.api.setlinkvalue(int(self._indices[place]), Codes.EN_DIAMETER, size)
        self._sizes = sizes_mm.copy()
        if not self._run():
            return UNSOLVED
        pressure, speed = self.figures()
        excess = np.concatenate([(self._least_pressure - pressure) / 10, self._slowest - speed, speed - self._fastest])
        return float(np.nan_to_num(excess[~(excess <= _TOLERANCE)].sum(), nan=UNSOLVED))
