"""Loops over a transaction that write to it."""

import itertools

import mckv
from stores import StoreTest


def bounded(rows):
    """So that a walk that would never end fails its test."""
    return itertools.islice(rows, 100)


class Walks(StoreTest):
    def setUp(self):
        super().setUp()
        self.db.update(a="1", c="3")
        self.transaction = self.db.transaction()
        self.transaction["b"] = "2"

    def test_a_loop_does_not_meet_the_keys_that_it_adds(self):
        with self.transaction as transaction:
            for key, value in bounded(transaction.items()):
                transaction[key + b".bak"] = value
        self.assertEqual(self.db, {b"a": b"1", b"a.bak": b"1", b"b": b"2", b"b.bak": b"2",
                                   b"c": b"3", b"c.bak": b"3"})

    def test_nor_in_reverse_with_an_expiry_or_through_another_handle(self):
        alias, met = self.transaction.keyspace(self.db), []
        for key in bounded(reversed(self.transaction)):
            met.append(key)
            alias.put(bytes([key[0] - 1]) + b"~", "", ttl=600)
        self.assertEqual((met, len(self.transaction)), ([b"c", b"b", b"a"], 6))

    def test_a_loop_meets_what_it_has_overwritten_and_not_what_it_has_erased(self):
        met = []
        for key, value in self.transaction.items():
            met.append((key, value))
            self.transaction.discard("b")
            self.transaction["c"] = "new"
            del self.transaction[key]
        self.assertEqual((met, self.transaction), ([(b"a", b"1"), (b"c", b"new")], {}))

    def test_each_walk_meets_the_keys_that_were_added_before_it_began(self):
        first = iter(self.transaction)
        self.transaction["d"] = "4"
        second = iter(self.transaction)
        self.transaction.update(d="5", e="6")
        self.assertEqual([b"".join(walk) for walk in (first, second, self.transaction)],
                         [b"abc", b"abcd", b"abcde"])

    def test_a_key_added_to_another_keyspace_hides_nothing(self):
        other = self.db.keyspace("other")
        transaction = self.db.transaction()
        walk = iter(transaction)
        transaction.keyspace(other)["c"] = ""
        self.assertEqual(list(walk), [b"a", b"c"])

    def test_a_walk_has_read_only_as_far_as_it_has_come(self):
        with self.transaction as transaction:
            walk = iter(transaction.keys(stop="d"))
            transaction[next(walk)] = transaction["outside"] = "mine"
            self.db.update(c="theirs", outside="theirs")
        self.assertEqual(self.db, {b"a": b"mine", b"b": b"2", b"c": b"theirs", b"outside": b"mine"})

    def test_a_put_ahead_of_a_walk_has_read_its_key(self):
        walk = iter(self.transaction)
        self.transaction["c.bak"] = ""
        self.assertEqual(next(walk), b"a")
        self.db["c.bak"] = "theirs"
        self.assertRaises(mckv.Conflict, self.transaction.commit)
