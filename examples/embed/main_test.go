package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestServesSCIM(t *testing.T) {
	handler, closeTenant, err := newGateway("right")
	if err != nil {
		t.Fatal(err)
	}
	defer closeTenant()

	for _, step := range []struct {
		token, method, target, body string
		status                      int
		holds                       string
	}{
		{"wrong", http.MethodGet, "/Users", "", http.StatusUnauthorized, `"401"`},
		{"right", http.MethodPost, "/Users", `{"userName":"ann"}`, http.StatusCreated, `"active":true`},
		{"right", http.MethodPost, "/Users", `{"userName":"ANN"}`, http.StatusConflict, `"uniqueness"`},
		{"right", http.MethodGet, "/Users?filter=userName+eq+%22Ann%22", "", http.StatusOK, `"userName":"ann"`},
	} {
		request := httptest.NewRequestWithContext(t.Context(), step.method, "/scim/v2"+step.target, strings.NewReader(step.body))
		request.Header.Set("Authorization", "Bearer "+step.token)
		request.Header.Set("Content-Type", "application/json")
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, request)
		if answer.Code != step.status || !strings.Contains(answer.Body.String(), step.holds) {
			t.Errorf("%s %s: got %d %s, want %d with %s", step.method, step.target, answer.Code, answer.Body, step.status, step.holds)
		}
	}
}
