"""Reads EPANET input files, through EPANET itself, so that what it opens is opened here too.

`text` prepares a file's text, `project` opens that in EPANET's `toolkit`, and `reader` builds a `Network` from it.
`states` finds which ways each link can pass water, and `faults` what EPANET's reader lets pass. `edit` changes values
in the text, and `wntr_models` gives the text of a wntr model.

References
----------
Rossman, L. A., Woo, H., Tryby, M., Shang, F., Janke, R. and Haxton, T. (2020). EPANET 2.2 User Manual.
US Environmental Protection Agency, EPA/600/R-20/133.
"""
