"""Files and generators, turned into networks: xarray Datasets labelled by node."""
