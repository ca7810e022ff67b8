// Package faults makes real servers fail in each way that docs/errors.md and docs/resilience.md
// describe, and checks what a client of the built binary gets and what the directory holds.
package faults
