"""Nodes whose gain follows the level. Each gives all its channels one gain, so the stereo image stays put."""
