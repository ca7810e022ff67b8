package gateway

import (
	"context"
	"net/http"
	"time"

	"github.com/scimgate/scimgate/ratelimit"
)

// tokenHandler gives the OAuth endpoint a request id, recovery, metrics and a log line.
// The endpoint writes its own answers, in the form of RFC 6749.
func (g *Gateway) tokenHandler(issuer http.Handler) http.Handler {
	token := endpoint{name: "Token", methods: methods{http.MethodPost: {name: "issue"}}}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.exchange(w, r, token, func(ctx context.Context, _ *exchange) (response, error) {
			answer := &statusRecorder{ResponseWriter: w, status: http.StatusOK}
			issuer.ServeHTTP(answer, r.WithContext(ctx))
			return response{status: answer.status, sent: true}, nil
		})
	})
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (s *statusRecorder) WriteHeader(status int) {
	s.status = status
	s.ResponseWriter.WriteHeader(status)
}

// failedSignIn counts a wrong credential against its source address, and returns
// how long that must wait. Only wrong ones are counted or held up, so nobody can
// lock a valid client out.
func (g *Gateway) failedSignIn(r *http.Request) time.Duration {
	bucket := ratelimit.Bucket{Key: networkOf(g.proxies.source(r)), Limit: g.config.FailedSignIns}
	decision := g.failedSignIns.Take(r.Context(), bucket)
	if decision.Allowed {
		return 0
	}
	g.noTenant.RateLimited("sign_in")
	return decision.RetryAfter
}
