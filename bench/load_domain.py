"""Adds the entries of an LDIF file to a Samba domain, in one transaction."""
import sys

from samba.auth import system_session
from samba.param import LoadParm
from samba.samdb import SamDB

config, ldif = sys.argv[1:]
settings = LoadParm()
settings.load(config)
domain = SamDB(session_info=system_session(), lp=settings, options=["transaction_index_cache_size:200000"])
domain.transaction_start()
with open(ldif, encoding="utf-8") as entries:
    domain.add_ldif(entries.read())
domain.transaction_commit()
