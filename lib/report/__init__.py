"""One page of answers for a laser in the units of a lab book. It chooses the tools, and says how far to trust each."""
