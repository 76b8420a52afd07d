"""sufdex beside its peers. Start it with tools/peers/run."""
