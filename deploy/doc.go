// Package deploy holds what runs and watches the gateway in production, and the tests of that.
package deploy
