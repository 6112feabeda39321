-- Writes the readers' small panel as Parquet. Run it with DuckDB in this directory.
CREATE TABLE panel (id VARCHAR, period DATE, score DOUBLE, count TINYINT, passed BOOLEAN);
INSERT INTO panel VALUES
  ('007', '2020-01-31', 0.1, 100, true),
  ('007', '2020-02-29', NULL, -127, false),
  ('7', '2020-01-31', -1234.5678, NULL, true),
  ('Zoë', '2020-02-29', 'NaN', 0, NULL);
COPY panel TO 'duckdb.parquet';
COPY (SELECT id, period::TIMESTAMP AS period, TRY_CAST(score AS DECIMAL(20, 4)) AS score, count::BIGINT AS count, passed FROM panel)
  TO 'duckdb_v2.parquet' (COMPRESSION zstd, PARQUET_VERSION v2);
