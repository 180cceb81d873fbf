package soap

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/session"
)

// This file has the session methods that need a simulator's token service or its datastores.

func (c *call) loginByToken(req *types.LoginByToken) (*types.LoginByTokenResponse, error) {
	info, err := c.loginWith(backend.Credentials{Envelope: c.origin.offeredToken, Authorization: c.origin.authorization}, req.Locale)
	return &types.LoginByTokenResponse{Returnval: info}, err
}

func (*call) loginExtension(*types.LoginExtensionByCertificate) (*types.LoginExtensionByCertificateResponse, error) {
	return nil, wire.NewFault(new(types.InvalidLogin)) // no account has a certificate
}

func (c *call) acquireServiceTicket(*types.AcquireGenericServiceTicket) (*types.AcquireGenericServiceTicketResponse, error) {
	if c.session == nil {
		return nil, c.notAuthenticated(authz.SystemView)
	}
	id, err := c.issueTicket(session.ForTransfer)
	return &types.AcquireGenericServiceTicketResponse{Returnval: types.SessionManagerGenericServiceTicket{Id: id, HostName: c.origin.host}}, err
}
