FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /image/usr/bin/ ./cmd/vauthz \
	&& install -D -m 644 LICENSE /image/usr/share/doc/vauthz/LICENSE \
	&& install -D -m 644 packaging/image-lab.yaml /image/etc/vauthz/lab.yaml \
	&& install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
	&& install -d -m 1777 /image/tmp \
	&& install -d /empty

FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /empty /data
USER 65532:65532
WORKDIR /data
VOLUME /data
EXPOSE 8989
ENTRYPOINT ["/usr/bin/vauthz"]
# The image has no password of its own: a new database is refused until VAUTHZ_PASSWORD gives one.
CMD ["serve", "-listen", ":8989", "-db", "/data/vauthz.db", "-lab", "/etc/vauthz/lab.yaml"]
