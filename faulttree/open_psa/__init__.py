"""Fault trees in the Open-PSA Model Exchange Format, the XML that SCRAM and other tools share.

To read, `elements` parses the XML, `symbol_table` finds what each name refers to, and `reader` builds the tree. To
write, `equivalents` replaces the gates that the format lacks, and `writer` makes the XML.
"""
