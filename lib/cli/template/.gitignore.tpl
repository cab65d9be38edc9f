node_modules/
.pnp.*
.yarn/
/dist/
/coverage/
.env
