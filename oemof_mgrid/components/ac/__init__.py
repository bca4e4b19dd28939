"""The AC network: its buses and branches, and the equations that join them."""
