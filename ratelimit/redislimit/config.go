package redislimit

import (
	"cmp"
	"reflect"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/setting"
)

const defaultTimeout = 250 * time.Millisecond

// Config says where Redis is.
type Config struct {
	// URL is like redis://:password@host:6379/0, or starts with rediss:// or unix://.
	URL string `toml:"url,secret"`
	// Timeout is the most that Redis may delay a request.
	Timeout time.Duration `toml:"timeout"`
	// TLS applies to a rediss:// URL.
	adapters.TLS
}

// Validate reports every key that is wrong.
func (c Config) Validate() error {
	_, err := c.options()
	return err
}

func (c Config) timeout() time.Duration {
	return cmp.Or(c.Timeout, defaultTimeout)
}

func (c Config) options() (*redis.Options, error) {
	var problems setting.Problems
	options, err := redis.ParseURL(c.URL)
	switch {
	case err != nil:
		// The library's message may quote the password.
		problems.Add("url", "must be like redis://:password@host:6379/0 (rediss:// for TLS), with special characters percent-encoded")
	case options.TLSConfig == nil && !reflect.ValueOf(c.TLS).IsZero():
		problems.Add("url", "must start with rediss://, or the keys for TLS have no effect")
	case options.TLSConfig != nil && options.TLSConfig.InsecureSkipVerify:
		problems.Add("url", "must not have skip_verify; set ca_file, or else insecure_skip_verify")
	}
	if c.Timeout < 0 {
		problems.Add("timeout", "must be positive")
	}
	secure, err := c.ClientConfig()
	problems.Nest("", err)
	if err := problems.Err(); err != nil {
		return nil, err
	}

	if options.TLSConfig != nil {
		secure.ServerName = cmp.Or(secure.ServerName, options.TLSConfig.ServerName)
		options.TLSConfig = secure
	}
	options.ContextTimeoutEnabled = true
	options.DialTimeout = c.timeout()
	// A repeated script could spend twice, and the local limiter answers sooner anyway.
	options.MaxRetries, options.DialerRetries = -1, 1
	// Each of these would cost a new connection a round trip.
	options.DisableIdentity = true
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return options, nil
}
