# epicurve on PostgreSQL. Put POSTGRES_PASSWORD, and EPICURVE_API_KEYS if wanted, in a .env file.
services:
  epicurve:
    build: .
    command: ["epicurve", "serve", "--host", "0.0.0.0", "--port", "8000", "--workers", "2"]
    environment:
      EPICURVE_DATABASE_URL: postgresql+psycopg://epicurve@database/epicurve
      # Apart from the URL, a password needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
      EPICURVE_API_KEYS: ${EPICURVE_API_KEYS:-}
      EPICURVE_NAMED_KEYS: ${EPICURVE_NAMED_KEYS:-}
    # Longer than EPICURVE_SHUTDOWN_SECONDS. Docker's own 10 s would cut requests off.
    stop_grace_period: 30s
    ports:
      # This machine only. Set keys before you drop the address.
      - "127.0.0.1:8000:8000"
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped

  database:
    image: postgres:16
    environment:
      POSTGRES_USER: epicurve
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it sets itself up, the image listens on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "epicurve"]
      interval: 5s
      retries: 12
    restart: unless-stopped

volumes:
  database:
