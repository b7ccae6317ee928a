"""What all work on layers shares: versions, options, CRSs, feature sources, GDAL calls, staged files."""
