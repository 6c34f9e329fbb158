"""Tenants, their trees and their quota."""
