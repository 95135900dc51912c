"""From a study to its risk tables: rates, then outages, then losses, then the register."""
