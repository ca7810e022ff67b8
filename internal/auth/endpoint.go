package auth

import (
	"encoding/json"
	"log/slog"
	"math"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/internal/calls"
)

const maxTokenRequest = 16 << 10

// oauthError is an error answer of RFC 6749, section 5.2.
type oauthError struct {
	status      int
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func invalidRequest(description string) *oauthError {
	return &oauthError{http.StatusBadRequest, "invalid_request", description}
}

type tokenResponse struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Scope       string `json:"scope,omitempty"`
}

// TokenHandler serves the client credentials grant of RFC 6749. It calls failed for each
// wrong sign-in, never for a right one, and answers 429 if that returns a delay.
func (c *Chain) TokenHandler(failed func(*http.Request) (retryAfter time.Duration)) http.Handler {
	return &tokenEndpoint{chain: c, failed: failed}
}

type tokenEndpoint struct {
	chain  *Chain
	failed func(*http.Request) time.Duration
}

func (e *tokenEndpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	var answer any
	answer, failure := e.grant(w, r)
	if failure != nil {
		w.WriteHeader(failure.status)
		answer = failure
	}
	_ = json.NewEncoder(w).Encode(answer) // It fails only if the client has gone.
}

func (e *tokenEndpoint) grant(w http.ResponseWriter, r *http.Request) (*tokenResponse, *oauthError) {
	if failure := parseTokenRequest(w, r); failure != nil {
		return nil, failure
	}
	client, err := e.authenticate(r)
	if err != nil {
		return nil, e.reject(w, r, err)
	}
	token, lifetime, err := e.chain.accessTokens.issue(client)
	if err != nil {
		e.log(r).Error("cannot sign an access token", "error", err)
		return nil, &oauthError{http.StatusInternalServerError, "server_error", "The token could not be signed."}
	}
	e.log(r).Info("access token issued", "tenant", client.tenant, "client", client.Name)
	return &tokenResponse{
		AccessToken: token,
		TokenType:   "Bearer",
		ExpiresIn:   max(int(lifetime.Seconds()), 1),
		// A requested scope is ignored, and section 3.3 then wants the real one stated.
		Scope: strings.Join(client.words(), " "),
	}, nil
}

func (e *tokenEndpoint) log(r *http.Request) *slog.Logger {
	return e.chain.logger.With("request_id", calls.RequestID(r.Context()))
}

// parseTokenRequest fills r.PostForm. The query is never read: it ends up in the logs of proxies.
func parseTokenRequest(w http.ResponseWriter, r *http.Request) *oauthError {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return &oauthError{http.StatusMethodNotAllowed, "invalid_request", "Use POST."}
	}
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/x-www-form-urlencoded" {
		return invalidRequest("Send the body as application/x-www-form-urlencoded.")
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxTokenRequest)
	if r.ParseForm() != nil {
		return invalidRequest("The body is not a well-formed form of at most 16 KiB.")
	}
	for _, name := range []string{"grant_type", "client_id", "client_secret"} {
		if len(r.PostForm[name]) > 1 {
			return invalidRequest(name + " is given more than once.")
		}
	}
	switch r.PostForm.Get("grant_type") {
	case "client_credentials":
		return nil
	case "":
		return invalidRequest("grant_type is missing; set it to client_credentials.")
	default:
		return &oauthError{http.StatusBadRequest, "unsupported_grant_type", "Only client_credentials is supported."}
	}
}

func (e *tokenEndpoint) authenticate(r *http.Request) (*credential, error) {
	for _, shown := range clientSecretsOf(r) {
		if client := e.chain.secrets[shown]; client != nil {
			_, err := client.admit()
			return client, err
		}
	}
	_, err := refuse("the client id or secret is wrong")
	return nil, err
}

// clientSecretsOf returns each reading of the client's id and secret. Section 2.3.1
// wants them form-encoded inside the Basic header, but many clients send them raw.
func clientSecretsOf(r *http.Request) []secret {
	id, password, inHeader := r.BasicAuth()
	if !inHeader {
		id, password = r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")
	}
	readings := []secret{{kindOAuth, id, digestOf(password)}}
	id, idErr := url.QueryUnescape(id)
	password, passwordErr := url.QueryUnescape(password)
	if inHeader && idErr == nil && passwordErr == nil {
		readings = append(readings, secret{kindOAuth, id, digestOf(password)})
	}
	return readings
}

func (e *tokenEndpoint) reject(w http.ResponseWriter, r *http.Request, reason error) *oauthError {
	if wait := e.failed(r); wait > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
		return &oauthError{http.StatusTooManyRequests, "invalid_client", "Too many failed sign-ins came from this address."}
	}
	e.log(r).Warn("access token refused", "error", reason)
	w.Header().Set("WWW-Authenticate", `Basic realm="scimgate"`)
	return &oauthError{http.StatusUnauthorized, "invalid_client", "The client id or secret is wrong or has expired."}
}
