// The API's reference: Swagger UI over the service's own OpenAPI document.

import { address, get } from "./api.js";

SwaggerUIBundle({
  // Naming the server keeps "Try it out" working behind a path prefix.
  spec: { ...(await get("openapi.json")), servers: [{ url: address("").replace(/\/$/, "") }] },
  dom_id: "#swagger-ui",
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  validatorUrl: null,
});
