# The controller, for the site that is mounted at /site. See docs/running.md.
FROM python:3.11-slim-bookworm

RUN --mount=type=bind,target=/src \
    pip install --no-cache-dir --constraint /src/tools/constraints.txt "/src[infrared]"

USER 1000:1000
WORKDIR /site
ENTRYPOINT ["torpor"]
CMD ["run", "/site"]
