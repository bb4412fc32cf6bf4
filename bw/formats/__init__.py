"""Readers, writers and crosswalks. Pure: no store, no sockets."""
