// Package manual tests that the manual holds together.
package manual
