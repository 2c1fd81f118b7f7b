"""The plant model: what one plant, or each of several, costs, earns and emits."""
