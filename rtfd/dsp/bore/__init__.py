"""A cylinder with toneholes. Lengths are in cells, which sound crosses in one step, and impedances in the tube's."""
