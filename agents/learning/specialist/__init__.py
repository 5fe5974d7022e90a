"""`specialist`: a policy for one instance, trained from its rewards alone."""
