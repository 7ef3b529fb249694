"""One study a model: from scenario keys, through its engine, to an answer."""

# Each is a package here whose `STUDY` is a `Study`.
MODELS = ("sales", "capital", "income", "reform", "brackets")
# The models whose package also has a `replication` module.
PAPERS = ("sales", "capital", "income", "reform")
