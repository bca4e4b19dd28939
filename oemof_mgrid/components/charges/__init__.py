"""A tariff as equations. The bill calculator, which audits them, shares none of them."""
