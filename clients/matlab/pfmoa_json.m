function text = pfmoa_json(value)
%PFMOA_JSON Like jsonencode, with all 17 digits of each number: Octave's writes 1e-20 as 0.
  if isa(value, 'containers.Map')  % for names that no struct can hold, such as 'wall thickness'
    text = object_text(keys(value), values(value));
  elseif isstruct(value) && isscalar(value)
    text = object_text(fieldnames(value), struct2cell(value));
  elseif iscell(value)
    text = ['[' strjoin(cellfun(@pfmoa_json, value(:)', 'UniformOutput', false), ',') ']'];
  elseif (isstruct(value) || isnumeric(value)) && ~isscalar(value)
    text = pfmoa_json(num2cell(value));
  elseif isnumeric(value) && ~isreal(value)
    error('pfmoa:InvalidInputError', 'a complex number cannot be sent');
  elseif isnumeric(value) && isfinite(value)
    text = sprintf('%.17g', value);
  else
    text = jsonencode(value);
  end
end

function text = object_text(names, items)
  pair = @(name, item) [jsonencode(name) ':' pfmoa_json(item)];
  text = ['{' strjoin(cellfun(pair, names(:)', items(:)', 'UniformOutput', false), ',') '}'];
end
