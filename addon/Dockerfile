# Home Assistant builds from this folder alone, so `make addon` puts the package in it.
FROM python:3.11-slim-bookworm

RUN --mount=type=bind,source=package,target=/package \
    pip install --no-cache-dir --constraint /package/constraints.txt "$(echo /package/*.whl)[infrared]"

COPY start.py /start.py
CMD ["python", "/start.py", "/config", "/data/options.json", "http://supervisor"]
