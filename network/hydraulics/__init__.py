"""Who loses pressure when links are shut, as solved by EPANET with demands that depend on pressure.

- `model`: opens a model and runs it, intact, up to the time of interest. `native` calls EPANET's library for it.
- `solver` and `closures`: solve the network at that time with each set of links shut.
- `sweep`: runs all closures, in threads or on a cluster.
- `limits`: checks new diameters against limits on pressure and velocity.

References
----------
Wagner, J. M., Shamir, U. and Marks, D. H. (1988). Water distribution reliability: simulation methods. Journal of
Water Resources Planning and Management 114(3), 276-294. It gives the square-root law of demand and pressure.
"""
