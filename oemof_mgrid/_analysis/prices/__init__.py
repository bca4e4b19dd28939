"""Why a design is this one: marginal prices, binding limits and break-even prices."""
