vcl 4.1;

# The Flintwork server of the same case, so that Varnish stores the same headers and the same gzipped body.
backend app {
  .host = "127.0.0.1";
  .port = "{{backendPort}}";
}

sub vcl_recv {
  # As in Flintwork, only the session's cookie keeps a request from the stored answer.
  if (req.http.Cookie ~ "(^|;) *session=") {
    return (pass);
  }
  unset req.http.Cookie;
}

sub vcl_backend_response {
  set beresp.ttl = 1d;
}

sub vcl_deliver {
  # Flintwork sends none of these.
  unset resp.http.Via;
  unset resp.http.X-Varnish;
  unset resp.http.Accept-Ranges;
}
