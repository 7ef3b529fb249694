"""The response store: every household's response to every policy, kept on disk."""

from taxwright.search.store.ledger import Ledger, StoredLedger, open_ledger
from taxwright.search.store.objective import Objective, objective
from taxwright.search.store.reader import Folder, Store
from taxwright.search.store.rounds import Box, run_rounds
from taxwright.search.store.writer import BYTES_A_PAIR, check_store, writing
