"""What everything else builds on: errors, text, arrays, files, affine maps and rotations. No geodesy."""
