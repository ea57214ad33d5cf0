"""CPython's own tests of a mapping, and shelve."""

import itertools
import shelve

from test import mapping_tests

import mckv
from stores import StoreTest


class Protocol(StoreTest):
    numbers = itertools.count()

    def _reference(self):
        return {b"1": b"2", b"key1": b"value1", b"key2": b"\0\xff"}

    def new_keyspace(self):
        return self.db.keyspace(str(next(self.numbers)))

    def test_update(self):
        """CPython's own uses keys that are numbers."""
        mapping = self._empty_mapping()
        mapping.update({b"a": b"1"}, b="2")
        mapping.update([(b"c", b"3")])
        self.assertEqual(mapping, {b"a": b"1", b"b": b"2", b"c": b"3"})
        self.assertRaises(TypeError, mapping.update, {1: 1})
        self.assertRaises(ValueError, mapping.update, [(b"1", b"2", b"3")])


class KeyspaceProtocol(Protocol, mapping_tests.BasicTestMappingProtocol):
    def _empty_mapping(self):
        return self.new_keyspace()


class TransactionProtocol(Protocol, mapping_tests.BasicTestMappingProtocol):
    def _empty_mapping(self):
        return self.new_keyspace().transaction()


del Protocol


class Shelf(StoreTest):
    def test_a_shelf_keeps_its_objects(self):
        with shelve.Shelf(self.db, writeback=True) as shelf:
            shelf["é"] = [1]
            shelf["é"].append({2})
            shelf["gone"] = None
            del shelf["gone"]
        with shelve.Shelf(mckv.open("s")) as shelf:
            self.assertEqual((dict(shelf), len(shelf), shelf.get("x", 3)), ({"é": [1, {2}]}, 1, 3))
