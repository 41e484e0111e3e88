"""Binary decision diagrams, for fault trees and for safety functions."""
