package gateway_test

import (
	"net/http"
	"testing"

	"github.com/scimgate/scimgate/gateway"
)

func TestACharsetThatAProxyRepeatsIsAccepted(t *testing.T) {
	send := serve(t, &failing{fail: func() error { return nil }}, admitAll{}, gateway.Config{})
	if answer := send(http.MethodPut, "Content-Type", "application/json; charset=utf-8; charset=UTF-8"); answer.Code != http.StatusOK {
		t.Errorf("got %d: %s", answer.Code, answer.Body)
	}
}
