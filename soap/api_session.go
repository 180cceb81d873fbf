package soap

import (
	"cmp"
	"crypto/subtle"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/session"
)

const (
	defaultLocale = "en"
	// maxClientText bounds what a login remembers of its client's words.
	maxClientText = 256
)

func (c *call) login(req *types.Login) (*types.LoginResponse, error) {
	info, err := c.loginWith(backend.Credentials{User: req.UserName, Password: req.Password}, req.Locale)
	return &types.LoginResponse{Returnval: info}, err
}

func (c *call) loginWith(credentials backend.Credentials, locale string) (types.UserSession, error) {
	account, err := c.authenticate(credentials)
	if err != nil {
		return types.UserSession{}, err
	}
	return c.startSession(account, locale)
}

// authenticate returns whose credentials these are, and sets c.system to match.
func (c *call) authenticate(offered backend.Credentials) (*authz.Account, error) {
	c.system = false
	account, key := c.state.Account(authz.User(offered.User)), c.server.config.Passkey
	if account != nil && (key != "" && subtle.ConstantTimeCompare([]byte(key), []byte(offered.Password)) == 1 ||
		account.Password.Matches(offered.Password)) {
		return account, nil
	}
	if b := c.server.backend; b != nil {
		if identity, ok := b.Recognize(offered); ok && c.state.AccountByKey(identity.Account) != nil {
			c.system = identity.System
			return c.state.AccountByKey(identity.Account), nil
		}
	}
	name := "an unknown user" // what was typed may well be a password
	if account != nil {
		name = account.Principal.Name
	}
	ip := c.origin.address
	c.server.log.Warn("login failed", "user", name, "from", ip)
	c.server.post(event{BaseEvent: &types.BadUsernameSessionEvent{IpAddress: ip}}, name, "Failed login of "+name+" from "+ip)
	return nil, wire.NewFault(new(types.InvalidLogin))
}

// admit refuses the login of a user who has no permission anywhere.
func (c *call) admit(account *authz.Account) error {
	c.subject = c.state.SubjectByKey(account.Key)
	err := c.Require(c.subject.LoginNeed())
	if name, ip := account.Principal.Name, c.origin.address; err != nil {
		c.server.post(event{BaseEvent: &types.NoAccessUserEvent{IpAddress: ip}}, name, "Refused login of "+name+" from "+ip+": no permission")
	}
	return err
}

// loginTo starts a session of an API other than vim25.
func (c *call) loginTo(table *session.Table, offered backend.Credentials) (*session.Session, error) {
	account, err := c.authenticate(offered)
	if err == nil {
		err = c.admit(account)
	}
	if err != nil {
		return nil, err
	}
	return table.Start(account, c.system, types.UserSession{})
}

// startSession logs the client in as account, in place of any session that it has.
func (c *call) startSession(account *authz.Account, locale string) (types.UserSession, error) {
	if err := c.admit(account); err != nil {
		return types.UserSession{}, err
	}
	if locale = cmp.Or(locale, defaultLocale); !session.IsLocale(locale) {
		return types.UserSession{}, wire.Faultf(new(types.InvalidLocale), "The locale '%.40s' is not a language with an optional country, such as de or fr_CA.", locale)
	}
	s, err := c.server.sessions.Start(account, c.system, types.UserSession{
		Locale: locale, MessageLocale: locale, IpAddress: c.origin.address, UserAgent: clip(c.origin.userAgent),
	})
	if err != nil {
		return types.UserSession{}, err
	}
	if c.session != nil {
		c.server.sessions.End(c.session)
	}
	c.started = s
	c.server.post(event{BaseEvent: &types.UserLoginSessionEvent{
		IpAddress: s.Info.IpAddress, UserAgent: s.Info.UserAgent, Locale: locale, SessionId: s.Info.Key,
	}}, s.User.Name, "User "+s.User.Name+" logged in from "+s.Info.IpAddress)
	return s.Describe(), nil
}

func (c *call) logout(*types.Logout) (*types.LogoutResponse, error) {
	c.server.sessions.End(c.session)
	info := c.session.Describe()
	c.server.post(event{BaseEvent: &types.UserLogoutSessionEvent{
		IpAddress: info.IpAddress, UserAgent: info.UserAgent, CallCount: info.CallCount, SessionId: info.Key, LoginTime: &info.LoginTime,
	}}, info.UserName, "User "+info.UserName+" logged out")
	return new(types.LogoutResponse), nil
}

func (c *call) terminateSession(req *types.TerminateSession) (*types.TerminateSessionResponse, error) {
	for _, key := range req.SessionId {
		switch s := c.sessionWithKey(key); s {
		case nil:
			return nil, wire.NewFault(new(types.NotFound))
		case c.session:
			return nil, wire.InvalidArgument("sessionId")
		default:
			c.server.sessions.End(s)
			c.server.post(event{BaseEvent: &types.SessionTerminatedEvent{SessionId: key, TerminatedUsername: s.User.Name}},
				c.session.User.Name, "A login of "+s.User.Name+" was terminated")
		}
	}
	return new(types.TerminateSessionResponse), nil
}

func (c *call) sessionIsActive(req *types.SessionIsActive) (*types.SessionIsActiveResponse, error) {
	s, account := c.sessionWithKey(req.SessionID), c.state.Account(authz.User(req.UserName))
	return &types.SessionIsActiveResponse{Returnval: s != nil && account != nil && s.Account == account.Key}, nil
}

// sessionWithKey returns the live session with this key, or nil.
func (c *call) sessionWithKey(key string) *session.Session {
	if s := c.server.sessions.WithKey(key); s != nil && s.HasAccountIn(c.state) {
		return s
	}
	return nil
}

var sessionProperties = getters{
	"currentSession": func(c *call, _ object) types.AnyType {
		if c.session == nil {
			return nil
		}
		return c.session.Describe()
	},
	"sessionList": func(c *call, _ object) types.AnyType {
		var list []types.UserSession
		for _, s := range c.server.sessions.List() {
			if s.HasAccountIn(c.state) {
				list = append(list, s.Describe())
			}
		}
		return list
	},
	"defaultLocale":       constant(defaultLocale),
	"messageLocaleList":   constant([]string{defaultLocale}),
	"supportedLocaleList": constant([]string{defaultLocale}),
}

func clip(text string) string { return strings.Clone(text[:min(len(text), maxClientText)]) }

func (c *call) acquireCloneTicket(*types.AcquireCloneTicket) (*types.AcquireCloneTicketResponse, error) {
	id, err := c.issueTicket(session.ForCloning)
	return &types.AcquireCloneTicketResponse{Returnval: id}, err
}

func (c *call) cloneSession(req *types.CloneSession) (*types.CloneSessionResponse, error) {
	original := c.redeemTicket(req.CloneTicket, session.ForCloning)
	if original == nil {
		return nil, wire.NewFault(new(types.InvalidLogin))
	}
	c.system = false
	info, err := c.startSession(c.state.AccountByKey(original.Account), original.Info.Locale)
	return &types.CloneSessionResponse{Returnval: info}, err
}

func (c *call) impersonateUser(req *types.ImpersonateUser) (*types.ImpersonateUserResponse, error) {
	account := c.state.Account(authz.User(req.UserName))
	isTheirs := func(s *session.Session) bool { return s.Account == account.Key && !s.System }
	if account == nil || !slices.ContainsFunc(c.server.sessions.List(), isTheirs) { // the user must be logged in
		return nil, wire.NewFault(new(types.InvalidLogin))
	}
	c.system = false
	info, err := c.startSession(account, req.Locale)
	return &types.ImpersonateUserResponse{Returnval: info}, err
}

func (c *call) issueTicket(purpose session.Purpose) (string, error) {
	return c.server.tickets.Issue(purpose, c.session, c.server.config.Now())
}

// redeemTicket returns the session that a ticket stands for, or nil.
func (c *call) redeemTicket(id string, purpose session.Purpose) *session.Session {
	return c.sessionWithKey(c.server.tickets.Redeem(id, purpose, c.server.config.Now()))
}
