"""Weather files, and the yields and heat loads that follow from them."""
