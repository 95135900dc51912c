"""`waterrisk init`: writes a first study for a utility's own files.

`finding` lists the layers and tables, and `placing` says which is what. `trial` loads the study before it is written.
`study_text` words it, with `columns` and `values` for what is in each table, and `lines` for the TOML itself.
"""
